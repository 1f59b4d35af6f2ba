% Minimal-phase spectral factorisation of an autocorrelation (Sturm's guide, section 3.2).
b = [2; 0.2; -0.3];
m = length(b);
At = sparse(m^2, m);
for k = 1:m
    At(:, k) = vec(diag(ones(m - k + 1, 1), k - 1));
end
c = vec(diag(m - 1:-1:0));
x = sedumi(At, b, c, struct('s', m));
assert(abs(c' * x - 0.12273256502) < 1e-8 && abs(trace(mat(x)) - 2) < 1e-8);
