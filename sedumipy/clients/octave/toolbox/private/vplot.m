function vplot(iterations, ratios, rates)
%VPLOT Plot each iteration's v-values over their mean, and the rate at which the gap falls.
if is_octave() && isempty(available_graphics_toolkits())
    warning('sedumipy:warning', 'pars.vplot is ignored: this Octave cannot draw');
    return;
end
subplot(2, 1, 1);
plot(iterations, ratios, '.');
ylabel('v / mean(v)');
subplot(2, 1, 2);
plot(rates(:, 1), rates(:, 2), 'o-');
xlabel('iteration');
ylabel('rate');
end
