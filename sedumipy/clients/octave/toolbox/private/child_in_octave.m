function result = child_in_octave(action, child, argument)
%CHILD_IN_OCTAVE Start a program without a shell, exchange doubles with it, or stop it.
result = [];
switch action
    case 'start'
        [in, out, pid] = popen2(argument{1}, argument(2:end), true);
        result = struct('pid', pid, 'files', [in, out], 'names', {{fopen(in), fopen(out)}});
    case 'is_alive'
        result = all(is_open(child)) && waitpid(child.pid, WNOHANG()) == 0;
    case 'write'
        fwrite(child.files(1), argument, 'double');
        fflush(child.files(1));
    case 'read'
        result = fread(child.files(2), argument, 'double');
    case 'stop'
        if waitpid(child.pid, WNOHANG()) == 0
            kill(child.pid, 9);
            waitpid(child.pid);
        end
        arrayfun(@fclose, child.files(is_open(child)));
end
end

function answer = is_open(child)
% fclose('all') closes the pipes too, and their numbers may then go to the user's files.
answer = strcmp({fopen(child.files(1)), fopen(child.files(2))}, child.names);
end
