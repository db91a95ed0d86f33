// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/api.h>

#include <string>

// Python sees Ctrl-C only between calls, and a call to a device that hangs never returns.
namespace gr::isac::radio {

/*!
 * Ctrl-C goes on to the present handler. But the process ends with status 130 if it has not called
 * unguard_interrupt() so many seconds later, or on another Ctrl-C after the first second.
 */
ISAC_API void guard_interrupt(unsigned grace_s);
ISAC_API void unguard_interrupt();

/*!
 * gr-uhd commands its device as it stops, in a destructor, so a device that has gone aborts the
 * process. Under the guard, that now ends it with this message and status 1.
 */
void explain_abort(const std::string& cause);

} // namespace gr::isac::radio
