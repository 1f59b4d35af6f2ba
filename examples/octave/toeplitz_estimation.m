% The semidefinite Toeplitz matrix Z nearest to a Hermitian matrix P (Sturm's guide, section 4).
% y holds the first row of Z, and then minus a bound on the Frobenius norm of P - Z.
P = [4, 1 + 2i, 3 - 1i; 1 - 2i, 3.5, 0.8 + 2.3i; 3 + 1i, 0.8 - 2.3i, 4];
m = length(P);
upper_part = find(triu(ones(m)));
weights = vec(sqrt(2 - eye(m)));
At = sparse(1, m + 1, 1, 1 + length(upper_part) + m^2, m + 1);
for k = 1:m
    shift = vec(diag(ones(m - k + 1, 1), k - 1));
    At(2:end, k) = [weights(upper_part) .* shift(upper_part); -min(k, 2) * shift];
end
b = [zeros(m, 1); 1];
c = [0; weights(upper_part) .* P(upper_part); zeros(m^2, 1)];
K = struct('q', 1 + length(upper_part), 's', m, 'ycomplex', 2:m);
[x, y] = sedumi(At, b, c, K);
slack = cellK(c - At * y, K);
Z = (slack.s{1} + slack.s{1}') / 2;
assert(abs(norm(P - Z, 'fro') - 1.4508035) < 1e-6);
