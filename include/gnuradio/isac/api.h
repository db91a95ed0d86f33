// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_isac_EXPORTS
#define ISAC_API __GR_ATTR_EXPORT
#else
#define ISAC_API __GR_ATTR_IMPORT
#endif
