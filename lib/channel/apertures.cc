// SPDX-License-Identifier: GPL-3.0-or-later
#include "apertures.h"
#include "dsp/transforms.h"

namespace gr::isac::kernels {

weights with_errors(weights values, const std::vector<sample>& errors)
{
    for (size_t n = 0; n < errors.size(); ++n)
        values[n] *= errors[n];
    return values;
}

weights with_receive_errors(weights beam, const std::vector<sample>& errors)
{
    for (size_t n = 0; n < errors.size(); ++n)
        beam[n] *= std::conj(errors[n]);
    return beam;
}

apertures::apertures(const channel_settings& s, const dwell& sent, int ports)
    : first_subcarrier(sent.first_subcarrier), subcarriers(sent.subcarriers)
{
    if (!sent.weights_applied)
        transmit = with_errors(sent.tx_weights, s.tx_errors);
    const int beams = sent.rx_weights.size() > size_t(s.rx_elements) ? sent.symbols : 1;
    if (ports < s.rx_elements || !sent.rx_weights.empty())
        for (int m = 0; m < beams; ++m)
            receive.push_back(with_receive_errors(receive_beam(sent, s, m), s.rx_errors));
}

weights apertures::gains(const channel_settings& s, const path& way) const
{
    const double spacing = s.spacing_wavelengths;
    weights heard;
    if (receive.empty())
        heard = with_errors(steering_vector(s.rx_elements, spacing, way.arrival), s.rx_errors);
    for (const weights& beam : receive)
        heard.push_back(std::conj(beam_gain(beam.data(), s.rx_elements, spacing, way.arrival)));
    sample gain(way.gain);
    if (!transmit.empty())
        gain *= beam_gain(transmit.data(), s.tx_elements, spacing, way.departure);
    for (sample& each : heard)
        each *= gain;
    return heard;
}

void apertures::delay(const channel_settings& s, const path& way, sample* out) const
{
    const double slope = -s.subcarrier_spacing_hz * way.delay_s;
    phase_ramp(slope * (double(first_subcarrier) - s.carrier_subcarrier), slope, out, subcarriers);
}

bool apertures::operator==(const apertures& other) const
{
    return first_subcarrier == other.first_subcarrier && subcarriers == other.subcarriers &&
           transmit == other.transmit && receive == other.receive;
}

} // namespace gr::isac::kernels
