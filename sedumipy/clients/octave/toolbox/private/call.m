function varargout = call(name, inputs)
%CALL Have the worker run a function, and relay its log, its warnings and its error.
environment = struct('SEDUMIPY_PATH', getenv('SEDUMIPY_PATH'), 'SDPLIB', getenv('SDPLIB'), ...
                     'SDPPACK', getenv('SDPPACK'));
request = encode({name, inputs, pwd(), environment});
% After Ctrl-C, or any other early exit, the worker is in the middle of a call and has to go.
guard = onCleanup(@() worker('abandon'));
message = decode(worker('ask', request));
while ~any(strcmp(message{1}, {'result', 'error'}))
    if strcmp(message{1}, 'log')
        fprintf(message{2}, '%s', message{3});
        if is_octave()
            fflush(message{2});
        end
    elseif strcmp(message{1}, 'warning')
        warning('sedumipy:warning', '%s', message{2});
    end
    message = decode(worker('listen'));
end
worker('done');
if strcmp(message{1}, 'error')
    error('sedumipy:error', '%s', message{2});
end
varargout = message{2};
end
