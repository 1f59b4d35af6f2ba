% A linear program, and a certificate that another is infeasible (Sturm's guide, section 2).
A = [10, -7, -1, 0; 1, 1/2, 0, 1];
c = [1; -1; 0; 0];
[x, y, info] = sedumi(A, [5; 3], c);
assert(norm(x - [47/24; 25/12; 0; 0]) < 1e-12 && info.numerr == 0);

pars.fid = 0;
[~, y, info] = sedumi(A, [5; 0.4], c, [], pars);
assert(info.pinf == 1 && abs([5, 0.4] * y - 1) < 1e-12 && max(A' * y) <= 0);

% Without an objective, the answer lies in the relative interior of the feasible set.
x = sedumi(A, [5; 3]);
assert(min(x) > 1e-3);
