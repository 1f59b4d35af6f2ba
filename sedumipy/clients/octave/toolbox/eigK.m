function values = eigK(x, K)
%EIGK The eigenvalues of x with respect to K, as a column. None is negative if x is in the cone.
%
%   This is sedumipy, which offers the interface of SeDuMi 1.3.7 and is not SeDuMi itself.
narginchk(2, 2);
values = call('eigK', {x, K});
end
