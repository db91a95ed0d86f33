// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/row_sharing.h"
#include "dsp/transforms.h"
#include "gap_filler.h"

#include <gnuradio/isac/dwell.h>
#include <gnuradio/isac/settings.h>

#include <memory>

namespace gr::isac::kernels {

ISAC_API void check_periodogram(const periodogram_settings& settings);

/*!
 * The paper's equation (6), range first and only within the prefix:
 * P(q,p) = |Σ_m z[m,q] exp(-j2πmp / M_p)|² / M, z[m,q] = Σ_k (y/x) exp(j2πkq / K_p) / √K.
 *
 * A sent zero marks an unused cell. A symbol with some is scaled up to make up for them, and a
 * pattern that would give ghosts goes through gap_filler.
 */
class ISAC_API range_doppler
{
public:
    explicit range_doppler(const periodogram_settings& settings);

    /*!
     * The header of a dwell's profiles. Guard cells on both sides of the prefix let the detector
     * fit a target at either end.
     */
    dwell profile_header(dwell received) const;

    //! Writes z, and notes the unused cells in its header.
    void profiles(dwell& header, int ports, const sample* tx, const sample* rx, sample* out);

    //! Starts or ends a second thread for profiles() of large dwells. The results are the same.
    void use_second_thread(bool wanted);

    //! The header of P, which has Doppler bins in place of symbols and no guard cells.
    dwell map_header(dwell profile) const;

    //! Writes P[p][q].
    void map(const dwell& profile, const sample* in, float* out);

private:
    //! What one thread needs to turn a symbol into its profile.
    struct worker {
        std::optional<pruned_transform> range;
        std::vector<sample> beam;
    };

    bool may_need_filling(const dwell& header, const sample* tx);
    void note_unused(dwell& header, const sample* tx) const;

    const vector_code* d_code = &vector_path();
    periodogram_settings d_settings;
    worker d_workers[2];
    bool d_may_share = false;
    std::unique_ptr<row_sharing> d_sharing; //!< from the first dwell that is worth sharing
    std::optional<doppler_transform> d_doppler;
    std::optional<gap_filler> d_gaps;
    std::vector<sample> d_cropped;
};

} // namespace gr::isac::kernels
