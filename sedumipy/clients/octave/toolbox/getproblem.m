function [At, b, c, K, terms] = getproblem(name)
%GETPROBLEM Read a problem from an SDPA, MPS, QPS, CBF or MATLAB file.
%   [At, b, c, K, terms] = getproblem(name) needs no extension. The file's own objective is
%   terms.sign * (c'*x) + terms.constant, with x'*K.quadratic*x/2 added to c'*x in a QP.
%
%   Without an argument, the name is the caller's variable pname. Without results, the caller's
%   variables At, b, c and K are set.
%
%   This is sedumipy, which offers the interface of SeDuMi 1.3.7 and is not SeDuMi itself.
if nargin == 0
    name = evalin('caller', 'pname');
end
[At, b, c, K, terms] = call('getproblem', {name});
if nargout == 0
    assignin('caller', 'At', At);
    assignin('caller', 'b', b);
    assignin('caller', 'c', c);
    assignin('caller', 'K', K);
    clear At;
end
end
