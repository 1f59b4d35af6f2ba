% Minimise 1/x(1), whose infimum 0 is not attained (Sturm's guide, sections 3.1 and 5).
K = struct('r', 3);
x = sedumi([0, 0, 1], sqrt(2), [0; 1; 0], K);
further = sedumi([0, 0, 1], sqrt(2), [0; 1; 0], K, struct('eps', 0, 'fid', 0));
assert(0 <= further(2) && further(2) < x(2) && x(2) < 1e-4);
