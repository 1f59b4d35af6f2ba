function x = vec(X, dim)
%VEC The columns of X, stacked. vec(X, dim) lays them along that dimension, as Octave's own does.
%
%   This is sedumipy, which offers the interface of SeDuMi 1.3.7 and is not SeDuMi itself.
x = X(:);
if nargin > 1 && dim > 1
    x = reshape(x, [ones(1, dim - 1), numel(x)]);
end
end
