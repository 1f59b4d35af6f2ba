function e = eyeK(K)
%EYEK The column whose eigenvalues with respect to K are all 1, with zeros for free entries.
%
%   This is sedumipy, which offers the interface of SeDuMi 1.3.7 and is not SeDuMi itself.
narginchk(1, 1);
e = call('eyeK', {K});
end
