function [value, next] = decode(numbers, first)
%DECODE The value that starts at numbers(first), in the format of wire.py, and where the next starts.
if nargin < 2
    first = 1;
end
rows = numbers(first + 2);
columns = numbers(first + 3);
count = rows * columns;
next = first + 4;
switch numbers(first)
    case 1
        value = reshape(numbers(next:next + count - 1), rows, columns);
        next = next + count;
    case 2
        parts = reshape(numbers(next:next + 2 * count - 1), count, 2);
        value = reshape(complex(parts(:, 1), parts(:, 2)), rows, columns);
        next = next + 2 * count;
    case 4
        value = char(numbers(next:next + count - 1)');
        if ~is_octave()
            value = native2unicode(uint8(value), 'UTF-8');
        end
        next = next + count;
    case 5
        [parts, next] = members(numbers, next, 3);
        value = sparse(parts{:}, rows, columns);
    case 6
        [value, next] = members(numbers, next, count);
    case 7
        [parts, next] = members(numbers, next, 2);
        value = cell2struct(parts{2}, parts{1}, 2);
end
end

function [values, next] = members(numbers, next, count)
values = cell(1, count);
for k = 1:count
    [values{k}, next] = decode(numbers, next);
end
end
