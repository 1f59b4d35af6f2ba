function [x, y, info] = sedumi(varargin)
%SEDUMI Solve a conic program and its dual, by sedumipy.
%   [x, y, info] = sedumi(A, b, c, K, pars) minimises c'*x subject to A*x = b with x in K, and
%   maximises b'*y with c - A'*y in the dual cone. A may be given as its transpose.
%
%   sedumi(A, b, c) solves a linear program, with x >= 0. sedumi(A, b, K) finds a feasible x, and
%   sedumi(A, c, K) a feasible y. pars may follow K.
%
%   K has, in the order of x: f free and l nonnegative entries, Lorentz cones of the sizes in q,
%   rotated ones in r, and semidefinite blocks of the orders in s. pars.fid is where the log goes,
%   or 0 for nowhere, and pars.eps is the accuracy. Look at info.pinf, info.dinf and info.numerr
%   before you use x and y. sedumipy's reference has all other fields.
%
%   This is sedumipy, which offers the interface of SeDuMi 1.3.7 and is not SeDuMi itself.
%
%   See also EIGK, EYEK, CELLK, VEC, MAT, GETPROBLEM.
narginchk(2, 5);
[x, y, info, progress] = call('sedumi', varargin);
if ~isempty(progress)
    vplot(progress{:});
end
end
