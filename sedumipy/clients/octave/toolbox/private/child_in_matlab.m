function result = child_in_matlab(action, child, argument)
%CHILD_IN_MATLAB As CHILD_IN_OCTAVE, by way of Java.
result = [];
switch action
    case 'start'
        builder = java.lang.ProcessBuilder(argument);
        nowhere = {'/dev/null', 'NUL'};
        process = builder.redirectError(java.io.File(nowhere{1 + ispc()})).start();
        channel = java.nio.channels.Channels.newChannel(process.getInputStream());
        result = struct('process', {process}, 'channel', {channel});
    case 'is_alive'
        result = child.process.isAlive();
    case 'write'
        write(child.process.getOutputStream(), argument);
    case 'read'
        result = read(child.channel, argument);
    case 'stop'
        child.process.destroyForcibly();
end
end

function count = piece()
% Java's heap is small, so it gets this many doubles at a time.
count = 2^20;
end

function write(stream, numbers)
try
    for first = 1:piece():numel(numbers)
        bytes = typecast(numbers(first:min(first + piece() - 1, end)), 'int8');
        stream.write(bytes, 0, numel(bytes));
    end
    stream.flush();
catch
    % The process has ended, as the next read will show.
end
end

function numbers = read(channel, count)
numbers = zeros(count, 1);
for first = 1:piece():count
    last = min(first + piece() - 1, count);
    buffer = java.nio.ByteBuffer.allocate(8 * (last - first + 1));
    while buffer.hasRemaining()
        if channel.read(buffer) < 0
            numbers = [];
            return;
        end
    end
    numbers(first:last) = typecast(buffer.array(), 'double');
end
end
