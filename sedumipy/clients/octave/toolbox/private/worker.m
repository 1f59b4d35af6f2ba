function message = worker(action, request)
%WORKER The one Python process, which is started on first use and again whenever it has gone.
%   'ask' sends a request and returns the first message, and 'listen' returns the next. 'done' ends
%   a call. 'abandon' stops the process if a call has not ended.
persistent process busy
switch action
    case 'ask'
        mlock();
        busy = true;
        message = [];
        if ~isempty(process) && child('is_alive', process)
            message = ask(process, request);
        end
        if isempty(message)
            stop(process);
            process = [];
            python = find_python();
            process = child('start', [], {python, '-P', '-m', 'sedumipy.clients.octave'});
            message = ask(process, request);
        end
        if isempty(message)
            error('sedumipy:worker', ['%s could not run sedumipy. Run "sedumipy matlab-path" ' ...
                  'again, or set SEDUMIPY_PYTHON to the Python that has it.'], python);
        end
    case 'listen'
        message = listen(process);
        if isempty(message)
            error('sedumipy:worker', ['sedumipy''s process has ended during the call, perhaps ' ...
                  'for lack of memory. The next call starts another.']);
        end
    case 'done'
        busy = false;
    case 'abandon'
        if busy
            stop(process);
            process = [];
        end
end
end

function message = ask(process, request)
child('write', process, [numel(request); request]);
message = listen(process);
end

function message = listen(process)
% Return a whole message, or nothing if the process has ended.
count = child('read', process, 1);
message = [];
if ~isempty(count)
    message = child('read', process, count);
    if numel(message) < count
        message = [];
    end
end
end

function stop(process)
if ~isempty(process)
    child('stop', process);
end
end

function result = child(varargin)
if is_octave()
    result = child_in_octave(varargin{:});
else
    result = child_in_matlab(varargin{:});
end
end
