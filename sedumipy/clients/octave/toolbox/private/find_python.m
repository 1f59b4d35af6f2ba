function python = find_python()
%FIND_PYTHON The Python in which this folder is installed.
%   That is $SEDUMIPY_PYTHON, or the one that "sedumipy matlab-path" has noted here, or the nearest
%   above this folder, or else the one on the system's path.
python = getenv('SEDUMIPY_PYTHON');
if ~isempty(python)
    return;
end
folder = fileparts(mfilename('fullpath'));
note = fullfile(folder, 'python.txt');
if isfile(note)
    python = fileread(note);
    if isfile(python)
        return;
    end
end
% A system may have several, and lib/python3.12/site-packages then tells which.
names = [regexp(folder, 'python3\.\d+', 'match', 'once'), {'python3'}];
names = names(~cellfun(@isempty, names));
places = [strcat('bin/', names), {'Scripts/python.exe', 'python.exe', '.venv/bin/python3'}];
while ~strcmp(folder, fileparts(folder))
    folder = fileparts(folder);
    for place = places
        python = fullfile(folder, place{1});
        if isfile(python)
            return;
        end
    end
end
python = names{1};
if ispc()
    python = 'python';
end
end
