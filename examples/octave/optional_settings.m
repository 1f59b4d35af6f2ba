% Read a problem from a file and try the settings (Sturm's guide, sections 1 and 5).
pname = fullfile(fileparts(mfilename('fullpath')), '..', 'pentagon');
getproblem
for alg = 0:2
    [x, y, info] = sedumi(At, b, c, K, struct('alg', alg, 'fid', 0));
    fprintf('alg = %d: c''x = %.8f in %d iterations\n', alg, c' * x, info.iter);
    assert(abs(c' * x + sqrt(5)) < 1e-7);
end
