function X = mat(x, n)
%MAT The square matrix, of order n if that is given, that VEC turns into x.
%
%   This is sedumipy, which offers the interface of SeDuMi 1.3.7 and is not SeDuMi itself.
if nargin < 2
    n = round(sqrt(numel(x)));
end
if n * n ~= numel(x)
    error('sedumipy:error', 'x has %d entries, which is not the square of %d', numel(x), n);
end
X = reshape(x, n, n);
end
