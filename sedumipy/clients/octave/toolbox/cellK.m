function cones = cellK(x, K)
%CELLK Split x into the columns f and l, the cells of columns q and r, and the cell of matrices s.
%
%   This is sedumipy, which offers the interface of SeDuMi 1.3.7 and is not SeDuMi itself.
narginchk(2, 2);
cones = call('cellK', {x, K});
end
