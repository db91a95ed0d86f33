// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/apertures.h"
#include "channel/scene.h"
#include "dsp/fft.h"
#include "dsp/vector_code.h"
#include "emulated_analogue.h"
#include "model/beams.h"
#include "settings.h"
#include "uhd_formats.h"

#include <map>
#include <optional>

namespace gr::isac::radio {

//! Of the filters, on each side of a path.
inline constexpr int ringing_samples = 96;

//! Part of a burst, over which an analogue array's beams stand still.
struct stretch {
    int64_t first, count; //!< within the burst
    uint32_t gpio;
    double time_s; //!< of the burst's first sample, in the scene
    int64_t frame;
    double frame_start_s;
    bool empty; //!< the targets have not come yet
};

/*!
 * From the transmit converters to the receive converters, by fast convolution: the channels'
 * mixers, amplifiers and filters, leakage, and each path with its fractional delay and with its
 * Doppler shift turning from sample to sample. It knows nothing of symbols, so a late echo spills
 * into the next.
 */
class emulated_air
{
public:
    //! With a `transmitter`, the sending side is that other station's, on its own oscillator.
    emulated_air(const channel_settings& scene,
                 const hardware_settings& hardware,
                 const std::optional<station_site>& transmitter = {});

    //! Adds what comes back of a stretch. The burst's first sample is sample `shift` of `heard`.
    void propagate(const signals& sent, const stretch& part, signals& heard, int64_t shift);

    //! Samples from the transmit converter to the antenna.
    int tx_delay() const { return int(d_hardware.tx_delays_samples[0]); }

private:
    using spectrum = std::vector<sample>;

    void prepare(double longest_delay_samples);
    spectrum delay_by(double samples) const;
    signals filters(const std::vector<sample>& taps, const std::vector<double>& delays) const;
    void set_beams(uint32_t gpio);
    kernels::weights towards(double sine, bool transmit) const;
    std::vector<path> paths(kernels::scene::sources wanted, const stretch& part, int64_t sample);
    void add_still(const path& way, signals& pairs) const;
    const signals& static_response(uint32_t gpio);
    void add_mover(const path& way, int count);
    void radiate(const signals& sent, int64_t first, int count);
    void add_to(const spectrum& arriving, size_t channel, const sample* turning);
    void deliver(size_t channel, signals& heard, int64_t at);

    const kernels::vector_code* d_code = &kernels::vector_path();
    kernels::scene d_scene;
    const hardware_settings d_hardware;
    const bool d_shares_oscillator;
    const size_t d_tx_channels, d_rx_channels;
    int d_size = 0, d_spread = 0;
    std::optional<kernels::fft> d_forward, d_inverse;
    std::optional<emulated_analogue> d_analogue;
    kernels::weights d_tx_beam, d_rx_beam;
    signals d_tx_filters, d_rx_filters, d_leakage_delays;
    std::map<uint32_t, signals>
        d_static;       //!< leakage and static paths, for each setting of the beams
    signals d_still;    //!< [receive channel][transmit channel], flattened
    signals d_radiated; //!< the spectra of the block in hand
    signals d_received; //!< and its samples, after the receive filters
    spectrum d_sum, d_scaled;
};

} // namespace gr::isac::radio
