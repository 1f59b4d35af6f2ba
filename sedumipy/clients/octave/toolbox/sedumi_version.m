function number = sedumi_version()
%SEDUMI_VERSION The version of SeDuMi whose interface sedumipy offers.
%
%   This is sedumipy, which offers the interface of SeDuMi 1.3.7 and is not SeDuMi itself.
number = '1.3.7';
end
