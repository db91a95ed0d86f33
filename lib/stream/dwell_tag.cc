// SPDX-License-Identifier: GPL-3.0-or-later
#include "dwell_tag.h"

#include <gnuradio/isac/pmt_records.h>

namespace gr::isac {

namespace {

/*!
 * As the deleter of a tag's shared pointer, it takes the record wherever the tag goes. Parsing the
 * dictionary at each input instead makes a scan slower: benchmarks/scheduler.py measures it.
 */
struct tag_source {
    pmt::pmt_t dictionary;
    dwell header;

    void operator()(pmt::pmt_base*) const {}
};

template <class Field>
bool same(const Field& a, const Field& b)
{
    if constexpr (std::is_same_v<Field, std::optional<region>>)
        return !a && !b;
    else
        return a == b;
}

} // namespace

pmt::pmt_t tag_writer::write(const dwell& header)
{
    const auto& keys = detail::keys_of<dwell>();
    const size_t fields = keys.size() - 2;
    if (d_tails.empty()) {
        d_items.resize(fields);
        d_tails.assign(fields + 1, pmt::acons(keys[fields], keys[fields + 1], pmt::make_dict()));
    }
    std::vector<void*> last;
    last.reserve(fields);
    dwell::for_each_field(d_last, [&](const char*, auto& field) { last.push_back(&field); });

    size_t place = 0, changed = 0;
    dwell::for_each_field(header, [&](const char*, const auto& field) {
        auto& before = *static_cast<std::decay_t<decltype(field)>*>(last[place]);
        if (!d_items[place] || !same(field, before)) {
            d_items[place] = pmt::cons(keys[place], to_pmt(field));
            before = field;
            changed = place + 1;
        }
        ++place;
    });
    while (changed--)
        d_tails[changed] = pmt::dcons(d_items[changed], d_tails[changed + 1]);
    return {d_tails[0].get(), tag_source{d_tails[0], header}};
}

dwell read_tag(const pmt::pmt_t& tag)
{
    const auto* source = std::get_deleter<tag_source>(tag);
    return source ? source->header : from_pmt<dwell>(tag);
}

} // namespace gr::isac
