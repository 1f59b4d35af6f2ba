function numbers = encode(value)
%ENCODE A value as a column of doubles, in the format of wire.py.
shape = [ndims(value); size(value)'];
if issparse(value)
    [i, j, entries] = find(value);
    numbers = [5; shape; encode(i); encode(j); encode(entries)];
elseif islogical(value)
    numbers = [3; shape; double(value(:))];
elseif isnumeric(value) && isreal(value)
    numbers = [1; shape; double(value(:))];
elseif isnumeric(value)
    numbers = [2; shape; double(real(value(:))); double(imag(value(:)))];
elseif ischar(value)
    if ~is_octave()
        value = unicode2native(value(:)', 'UTF-8');
    end
    numbers = [4; 2; 1; numel(value); double(value(:))];
elseif iscell(value)
    members = cellfun(@encode, value(:), 'UniformOutput', false);
    numbers = vertcat(6, shape, members{:});
elseif isstruct(value) && isscalar(value)
    numbers = [7; shape; encode(fieldnames(value)); encode(struct2cell(value))];
elseif isstruct(value) && isempty(value)
    numbers = encode([]);
elseif isa(value, 'string') && isscalar(value)
    numbers = encode(char(value));
else
    numbers = [8; 2; 1; 1; encode([class(value), repmat(' array', 1, isstruct(value))])];
end
end
