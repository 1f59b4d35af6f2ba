% Minimise norm(q - P*u) + sqrt(1 + norm(u)^2), with two Lorentz cones (Sturm's guide, section 3.1).
P = [3, 1, 4; 0, 1, 1; -2, 5, 3; 1, 4, 5];
q = [0; 2; 1; 3];
[m, n] = size(P);
At = sparse([-1, 0, zeros(1, n); zeros(m, 2), P; 0, -1, zeros(1, n); zeros(1, n + 2)
             zeros(n, 2), -eye(n)]);
b = -[1; 1; zeros(n, 1)];
c = [0; q; 0; 1; zeros(n, 1)];
K = struct('q', [1 + m, 2 + n]);
[x, y] = sedumi(At, b, c, K);
assert(abs(b' * y + 3.3329085968) < 1e-8 && min(eigK(c - At * y, K)) > -1e-8);
