// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_timing.h"
#include "dsp/math.h"

#include <algorithm>

namespace gr::isac::radio {

using namespace kernels;

namespace {

//! Between the two converters' clocks. Plain crystals are within 50 ppm each.
constexpr double largest_clock_error = 1e-4;
constexpr size_t picking_marks = 4;
constexpr double sure_deviations = 4.5;
constexpr double settling = 1.0 / 16; // Of a change of the start that noise could have made.
// Less than these over a burst may be the pull of a mover beside the leakage, and does little harm.
constexpr double least_slip_samples = 0.05, least_turn_cycles = 0.002;

//! The value at which half the weight lies on each side.
double weighted_median(std::vector<std::pair<double, double>> values)
{
    std::sort(values.begin(), values.end());
    double half = 0;
    for (const auto& [value, weight] : values)
        half += weight / 2;
    for (const auto& [value, weight] : values)
        if ((half -= weight) <= 0)
            return value;
    return 0;
}

//! A least-squares slope that several lines share, each with its own intercept.
class common_slope
{
public:
    void add(int line, double x, double y, double deviation)
    {
        d_lines[line].push_back({x, y, 1 / square(deviation)});
    }

    //! The slope if it is sure and at least `least`, and else 0; `usual` if the points say little.
    double judged(double least, double usual) const
    {
        double xx = 0, xy = 0, yy = 0, freedom = -1;
        for (const auto& [_, points] : d_lines) {
            double total = 0, mean_x = 0, mean_y = 0;
            for (const auto& [x, y, weight] : points) {
                total += weight;
                mean_x += (x - mean_x) * weight / total;
                mean_y += (y - mean_y) * weight / total;
            }
            for (const auto& [x, y, weight] : points) {
                xx += weight * square(x - mean_x);
                xy += weight * (x - mean_x) * (y - mean_y);
                yy += weight * square(y - mean_y);
            }
            freedom += double(points.size()) - 1;
        }
        if (!(xx > 0))
            return usual;
        const double slope = xy / xx, misfit = freedom > 0 ? (yy - slope * xy) / freedom : 1;
        const double doubt = sure_deviations * std::sqrt(std::max(misfit, 1.0) / xx);
        if (std::abs(slope) > std::max(doubt, least))
            return slope;
        return std::abs(slope - usual) < std::max(doubt, least) ? usual : 0;
    }

private:
    std::map<int, std::vector<std::array<double, 3>>> d_lines;
};

std::complex<double> overlap(const std::vector<std::complex<double>>& a,
                             const std::vector<std::complex<double>>& b)
{
    std::complex<double> sum;
    for (size_t channel = 0; channel < a.size(); ++channel)
        sum += a[channel] * std::conj(b[channel]);
    return sum;
}

double offset_of(const sent_burst& burst, size_t mark)
{
    return double(burst.marks[mark].place.body());
}

//! The end of the run of marks that share this one's beam.
size_t beam_end(const sent_burst& burst, size_t mark)
{
    const int beam = burst.marks[mark].beam;
    while (mark < burst.marks.size() && burst.marks[mark].beam == beam)
        ++mark;
    return mark;
}

} // namespace

burst_timer::burst_timer(const modem_settings& settings, const sample_queue& heard)
    : d_settings(settings), d_meter(settings, heard)
{
}

// An array's leakage fades in some beams, so all its marks are asked.
std::optional<double> burst_timer::pick(const sent_burst& burst, double guess)
{
    const size_t marks = burst.marks.size();
    return d_meter.pick(burst, 0,
                        d_settings.tx_elements > 1 ? marks : std::min(marks, picking_marks), guess);
}

std::optional<burst_timing> burst_timer::at_expected(const sent_burst& burst, double expected)
{
    const dwell& first = burst.header_of(burst.marks[0]);
    const double resolution = resolution_of(d_settings, first);
    const auto start = pick(burst, expected);
    if (!start || std::abs(*start - expected) > resolution + 1)
        return {};
    burst_timing timing = follow(burst, *start, true);
    // A region's beam weighs the paths of an array's leakage otherwise than the scan did.
    if (!beam_key(first) && std::abs(timing.start - expected) < resolution)
        timing.start = expected;
    // Each burst's own error would move the leakage against its background, and leave an echo.
    double precision = 0;
    for (const sighting& one : d_sightings)
        precision += one.seen ? 1 / square(one.deviation) : 0;
    if (timing.clock == 0 && square(timing.start - expected) * precision < square(sure_deviations))
        timing.start = expected + (timing.start - expected) * settling;
    return timing;
}

std::optional<burst_timing> burst_timer::near(const sent_burst& burst, double guess)
{
    const auto start = pick(burst, guess);
    return start ? std::optional(follow(burst, *start, false)) : std::nullopt;
}

burst_timing burst_timer::follow(const sent_burst& burst, double start, bool expected)
{
    // An offset spreads each subcarrier over the others, so the marks are read again without it.
    constexpr double harmless_spacings = 2e-3;
    burst_timing timing;
    for (int pass = 0; pass < 3; ++pass) {
        timing = {start};
        sight_marks(burst, start);
        vouch(burst, expected, timing);
        if (timing.is_cut())
            return timing;
        timing.carrier = carrier_of(burst);
        if (std::abs(timing.carrier - d_meter.carrier()) * d_settings.fft_size < harmless_spacings)
            break;
        d_meter.set_carrier(timing.carrier);
    }
    for (const sighting& one : d_sightings)
        timing.clipped |= one.clipped;
    fit_clock(burst, timing);
    hold_phase(burst, timing);
    return d_last = timing;
}

void burst_timer::sight_marks(const sent_burst& burst, double start)
{
    d_sightings.clear();
    double last_offset = 0;
    for (size_t mark = 0; mark < burst.marks.size(); ++mark) {
        const double gap = offset_of(burst, mark) - last_offset;
        const double resolution = resolution_of(d_settings, burst.header_of(burst.marks[mark]));
        const double guess = start + d_last.clock * gap;
        const double slack = resolution + std::min(largest_clock_error * gap, 8 * resolution);
        d_sightings.push_back(d_meter.measure(burst, mark, guess, slack));
        // With several beams, a weak one's leakage must not lead the others astray.
        if (d_sightings.back().seen && d_sightings.back().deviation < 0.1 * resolution &&
            (d_settings.tx_elements == 1 || d_last.clock != 0)) {
            start = d_sightings.back().delay;
            last_offset = offset_of(burst, mark);
        }
    }
}

//! A drop within the first or the last symbol moves only part of it, which shows as noise.
bool burst_timer::is_torn(size_t edge, size_t first, size_t end) const
{
    constexpr double noisier = 4, least_noise = 3e-4; // of the leakage on one subcarrier
    double noise = 0, lowest = 1e300, highest = -1e300, wander = 0;
    for (size_t mark = first; mark < end; ++mark) {
        if (mark == edge)
            continue;
        noise = std::max(noise, d_sightings[mark].noise);
        lowest = std::min(lowest, d_sightings[mark].delay);
        highest = std::max(highest, d_sightings[mark].delay);
        wander = std::max(wander, d_sightings[mark].deviation);
    }
    const sighting& own = d_sightings[edge];
    const double allowed = least_slip_samples + 8 * wander + (highest - lowest);
    return own.noise > noisier * noise + least_noise * own.power / d_settings.subcarriers ||
           own.delay < lowest - allowed || own.delay > highest + allowed;
}

//! Whether the marks of one beam show one leakage, with no step in its delay.
bool burst_timer::is_unbroken(const sent_burst& burst, size_t first, size_t end) const
{
    double strongest = 0;
    std::vector<size_t> seen;
    for (size_t mark = first; mark < end; ++mark) {
        strongest = std::max(strongest, std::sqrt(d_sightings[mark].power));
        if (d_sightings[mark].seen)
            seen.push_back(mark);
    }
    for (size_t mark = first; mark < end; ++mark) {
        const sighting& one = d_sightings[mark];
        const double quietest = std::min(one.noise, d_sightings[seen[0]].noise);
        if ((one.seen ? std::sqrt(one.power) : 0) < strongest / 2 - 2 * std::sqrt(quietest))
            return false;
    }
    const auto rise = [&](size_t a, size_t b) {
        return std::pair(d_sightings[seen[b]].delay - d_sightings[seen[a]].delay,
                         offset_of(burst, seen[b]) - offset_of(burst, seen[a]));
    };
    // No one gap may decide the slope, or a step in it would pass for the clock.
    std::vector<std::pair<double, double>> slopes;
    const double longest = rise(0, seen.size() - 1).second / 3;
    for (size_t i = 1; i < seen.size(); ++i)
        if (const auto [step, gap] = rise(i - 1, i); gap > 0)
            slopes.emplace_back(step / gap, std::min(gap, longest));
    const double slope = seen.size() > 3 ? weighted_median(slopes) : d_last.clock;
    const double clock = std::clamp(slope, -largest_clock_error, largest_clock_error);
    // A drop within a mark shares its step between the gaps on either side.
    for (size_t i = 1; i < seen.size(); ++i)
        for (size_t before = i - std::min<size_t>(i, 2); before < i; ++before) {
            const auto [step, gap] = rise(before, i);
            const double doubt = sure_deviations * std::hypot(d_sightings[seen[i]].deviation,
                                                              d_sightings[seen[before]].deviation);
            const double unknown = seen.size() > 3 || d_last.clock != 0 ? 0 : 2e-5 * gap;
            if (std::abs(step - clock * gap) > std::max(0.5 + unknown, doubt))
                return false;
        }
    return seen.size() < 3 || seen.size() < end - first ||
           !(is_torn(first, first, end) || is_torn(end - 1, first, end));
}

// Beams whose leakage is not seen are vouched for by those on either side.
void burst_timer::vouch(const sent_burst& burst, bool expected, burst_timing& timing) const
{
    const auto& marks = burst.marks;
    std::optional<size_t> first_seen;
    size_t end_seen = 0;
    for (size_t first = 0, end = 0; first < marks.size(); first = end) {
        end = beam_end(burst, first);
        const auto seen = std::count_if(&d_sightings[first], &d_sightings[end - 1] + 1,
                                        [](const sighting& one) { return one.seen; });
        if (seen && !is_unbroken(burst, first, end))
            return;
        if (2 * size_t(seen) <= end - first)
            continue;
        first_seen = first_seen.value_or(first);
        end_seen = end;
    }
    if (!first_seen || 3 * (end_seen - *first_seen) < 2 * marks.size())
        return;
    for (size_t mark = 0; mark < marks.size(); ++mark) {
        const auto key = beam_key(burst.header_of(marks[mark]));
        const bool outside = mark < *first_seen || mark >= end_seen;
        if (outside && (d_settings.tx_elements == 1 || (key && d_leakage.count(*key))))
            return;
    }
    timing.first_part = expected || !*first_seen ? 0 : marks[*first_seen].part;
    timing.end_part = end_seen == marks.size() ? burst.parts.size() : marks[end_seen].part;
}

void burst_timer::fit_clock(const sent_burst& burst, burst_timing& timing) const
{
    common_slope line;
    for (size_t mark = 0; mark < burst.marks.size(); ++mark)
        if (const sighting& one = d_sightings[mark]; one.seen)
            line.add(burst.marks[mark].beam, offset_of(burst, mark), one.delay - timing.start,
                     one.deviation);
    timing.clock = std::clamp(line.judged(least_slip_samples / double(burst.samples), d_last.clock),
                              -largest_clock_error, largest_clock_error);
    // Only beams that come in every frame, so that the frames agree on where the leakage is.
    const bool has_keys = beam_key(burst.header_of(burst.marks[0])).has_value();
    double sum = 0, total = 0;
    for (size_t mark = 0; mark < burst.marks.size(); ++mark) {
        const sighting& one = d_sightings[mark];
        if (!one.seen || (has_keys && !beam_key(burst.header_of(burst.marks[mark]))))
            continue;
        // A symbol that is stretched shows the delay of its middle.
        const double middle = offset_of(burst, mark) + d_settings.fft_size / 2;
        sum += one.power * (one.delay - timing.start - timing.clock * middle);
        total += one.power;
    }
    timing.start += total > 0 ? sum / total : 0;
}

double burst_timer::carrier_of(const sent_burst& burst) const
{
    const auto& marks = burst.marks;
    const auto follows = [&](size_t mark) {
        return mark && marks[mark].beam == marks[mark - 1].beam && d_sightings[mark].seen &&
               d_sightings[mark - 1].seen;
    };
    const auto turned = [&](size_t mark) {
        return overlap(d_sightings[mark].gains, d_sightings[mark - 1].gains);
    };
    const auto gap = [&](size_t mark) {
        return offset_of(burst, mark) - offset_of(burst, mark - 1);
    };
    const double step = d_settings.symbol_s() * d_settings.sample_rate_hz();
    std::complex<double> neighbours;
    for (size_t mark = 0; mark < marks.size(); ++mark)
        if (follows(mark) && gap(mark) < 1.5 * step)
            neighbours += turned(mark);
    const double rough = std::arg(neighbours) / (2 * pi * step);

    common_slope line;
    double cycles = 0;
    for (size_t mark = 0, run = 0; mark < marks.size(); ++mark) {
        const sighting& one = d_sightings[mark];
        if (follows(mark))
            cycles +=
                rough * gap(mark) + std::arg(turned(mark) * turn(-rough * gap(mark))) / (2 * pi);
        else
            ++run;
        if (one.seen)
            line.add(int(run), offset_of(burst, mark), cycles,
                     std::sqrt(one.noise / one.power / 2 / double(one.gains.size())) / (2 * pi));
    }
    return line.judged(least_turn_cycles / double(burst.samples), d_last.carrier);
}

//! With an offset, the phase is held at the first frame's, or no background could be learnt.
void burst_timer::hold_phase(const sent_burst& burst, burst_timing& timing)
{
    const auto& marks = burst.marks;
    d_turns |= timing.carrier != 0;
    const auto at_start = [&](size_t mark) {
        const double middle = offset_of(burst, mark) + d_settings.fft_size / 2;
        return turn(-timing.carrier * (middle - window_advance(d_settings)));
    };
    std::complex<double> moved;
    for (size_t mark = 0; mark < marks.size() && d_turns; ++mark)
        if (const auto key = beam_key(burst.header_of(marks[mark])); key && d_sightings[mark].seen)
            if (const auto known = d_leakage.find(*key); known != d_leakage.end())
                moved += overlap(d_sightings[mark].gains, known->second) * at_start(mark);
    timing.phase = moved != 0.0 ? std::arg(moved) / (2 * pi)
                                : d_last.phase + d_last.carrier * (timing.start - d_last.start);
    for (size_t mark = 0; mark < marks.size(); ++mark) {
        const sighting& one = d_sightings[mark];
        const auto key = beam_key(burst.header_of(marks[mark]));
        // A beam that is barely seen will not always be, and that is then no sign of a cut.
        if (!key || d_leakage.count(*key) || !one.seen || one.power < 30 * one.noise)
            continue;
        for (const auto& gain : one.gains)
            d_leakage[*key].push_back(gain * at_start(mark) * turn(-timing.phase));
    }
}

//! A number for a beam whose leakage is the same in every frame.
std::optional<int> burst_timer::beam_key(const dwell& header) const
{
    if (d_settings.tx_elements == 1)
        return 0;
    return header.stage == stages::scan ? std::optional(header.index) : std::nullopt;
}

} // namespace gr::isac::radio
