// SPDX-License-Identifier: GPL-3.0-or-later
// A B210, X310 or X410 for the real UHD and gr-uhd, loaded through UHD_MODULE_PATH. It shares no
// code with the emulator. UHD's own finders broadcast, so run it only by tests/stand_ins.py.
#include "fpga.h"

#include <uhd/device.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

namespace uhd::rfnoc {
struct action_info;
}

namespace stand_in {
namespace {

using action = std::shared_ptr<uhd::rfnoc::action_info>;
using strings = std::vector<std::string>;

template <class Base>
struct streamer : Base {
    streamer(std::shared_ptr<fpga> owner, const uhd::stream_args_t& given)
        : radio(std::move(owner)), args(given)
    {
    }
    size_t get_num_channels() const override { return args.channels.size(); }
    size_t get_max_num_samps() const override { return fpga::packet_samples; }
    // Newer versions of UHD have one of these in each streamer.
    void post_input_action(const action&, const size_t) {}
    void post_output_action(const action&, const size_t) {}

    template <class Pointer, class Buffers>
    std::vector<Pointer> pointers(const Buffers& buffers) const
    {
        std::vector<Pointer> each;
        for (size_t channel = 0; channel < get_num_channels(); ++channel)
            each.push_back(static_cast<Pointer>(buffers[channel]));
        return each;
    }

    const std::shared_ptr<fpga> radio;
    const uhd::stream_args_t args;
};

struct receiver : streamer<uhd::rx_streamer> {
    using streamer::streamer;
    size_t recv(const buffs_type& out,
                const size_t room,
                uhd::rx_metadata_t& meta,
                const double wait_s,
                const bool) override
    {
        return radio->receive(pointers<sample*>(out), room, meta, wait_s);
    }
    void issue_stream_cmd(const uhd::stream_cmd_t& order) override { radio->order(order); }
};

struct transmitter : streamer<uhd::tx_streamer> {
    using streamer::streamer;
    size_t send(const buffs_type& in,
                const size_t count,
                const uhd::tx_metadata_t& meta,
                const double wait_s) override
    {
        const bool replayed = args.args.get("streamer", "") == "replay_buffered";
        return radio->send(pointers<const sample*>(in), count, meta, wait_s, replayed);
    }
    bool recv_async_msg(uhd::async_metadata_t& event, double wait_s) override
    {
        return radio->next_event(event, wait_s);
    }
};

class device : public uhd::device
{
public:
    explicit device(const uhd::device_addr_t& args)
        : d_args(args), d_is_x410(args["type"] == "x4xx"),
          d_radio(std::make_shared<fpga>(args,
                                         std::getenv("STAND_IN_FOLDER") + ("/" + args["serial"]),
                                         std::stoul(std::getenv("STAND_IN_SEED")))),
          d_clock_hz(args.cast<double>("master_clock_rate", d_radio->is_b2xx ? 16e6 : 200e6))
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("stand-in");
        add<std::string>("name", d_radio->is_b2xx ? "B210" : d_is_x410 ? "x410" : "X310");
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = args["serial"];
        add("eeprom", eeprom);
        add("tick_rate", d_clock_hz);
        add("sensors/ref_locked", locked());
        add_time();
        add_pins();
        for (const std::string side : {"rx", "tx"})
            add_channels(side);
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override
    {
        admit(d_rx_channels = args.channels.size());
        return std::make_shared<receiver>(d_radio, args);
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override
    {
        admit(d_tx_channels = args.channels.size());
        if (d_args.has_key("hangs")) {
            std::fputs("hanging\n", stderr);
            for (;;)
                std::this_thread::sleep_for(std::chrono::hours(1));
        }
        return std::make_shared<transmitter>(d_radio, args);
    }

    bool recv_async_msg(uhd::async_metadata_t& event, double wait_s) override
    {
        return d_radio->next_event(event, wait_s);
    }

private:
    static uhd::sensor_value_t locked() { return {"Lock", true, "locked", "unlocked"}; }

    template <class Value>
    uhd::property<Value>& add(const std::string& path, const Value& value)
    {
        return _tree->create<Value>("/mboards/0/" + path).set(value);
    }

    //! b200_impl.cpp: enforce_tick_rate_limits and update_enables.
    void admit(size_t count) const
    {
        if (d_radio->is_b2xx && d_clock_hz > 61.44e6 / double(count))
            throw uhd::value_error("current master clock rate exceeds the maximum for 2 channels");
        if (d_radio->is_b2xx && d_rx_channels + d_tx_channels == 3)
            throw uhd::runtime_error("b200: 2 RX 1 TX and 1 RX 2 TX configurations not possible");
    }

    void add_time()
    {
        using time = uhd::time_spec_t;
        // x4xx.py: a pulse from outside needs the same clock, and takes it.
        add<std::string>("clock_source/value", "internal")
            .add_coerced_subscriber([this](const std::string& source) { d_clock_source = source; })
            .set_publisher([this] { return d_clock_source; });
        add<std::string>("time_source/value", "internal")
            .add_coerced_subscriber([this](const std::string& source) {
                if (d_is_x410 && source != "internal")
                    d_clock_source = source;
            });
        add("time/now", time(0.0))
            .set_publisher([this] { return d_radio->read_time(); })
            .add_coerced_subscriber(
                [this](const time& now) { d_radio->set_time(now.get_real_secs()); });
        // Pulses mark the host's whole seconds.
        const auto since_pulse_s = [] {
            const auto now = std::chrono::system_clock::now().time_since_epoch();
            return std::fmod(std::chrono::duration<double>(now).count(), 1);
        };
        add("time/pps", time(0.0))
            .set_publisher([=] {
                const auto now = std::chrono::system_clock::now().time_since_epoch();
                return time(std::floor(std::chrono::duration<double>(now).count()));
            })
            .add_coerced_subscriber([this, since_pulse_s](const time& next) {
                d_radio->set_time(next.get_real_secs() - 1 + since_pulse_s());
            });
        add("time/cmd", time(0.0)).add_coerced_subscriber([this](const time& at) {
            d_radio->set_command_time(at);
        });
    }

    //! multi_usrp_rfnoc.cpp takes a bank with or without its radio's letter. Radio A has the pins.
    void add_pins()
    {
        for (const auto& bank : d_radio->is_b2xx ? strings{"FP0"} : strings{"FP0A", "FP0"}) {
            add("gpio/" + bank + "/CTRL", strings(32, "ATR"));
            const auto* directions = &add("gpio/" + bank + "/DDR", strings(32, "INPUT"));
            add<uint32_t>("gpio/" + bank + "/OUT", 0)
                .add_coerced_subscriber([this, directions](uint32_t levels) {
                    const strings each = directions->get();
                    uint32_t driven = 0;
                    for (int pin = 0; pin < (d_radio->is_b2xx ? 8 : 12); ++pin)
                        driven |= uint32_t(each[pin] != "INPUT") << pin;
                    d_radio->write_pins(levels & driven);
                });
        }
    }

    void add_channels(const std::string& side)
    {
        const uhd::usrp::subdev_spec_t all(d_radio->is_b2xx ? "A:A A:B"
                                           : d_is_x410      ? "A:0 A:1 B:0 B:1"
                                                            : "A:0 B:0");
        add(side + "_subdev_spec", all);
        for (size_t index = 0; index < all.size(); ++index) {
            const std::string dsp = side + "_dsps/" + std::to_string(index);
            _tree->create<double>("/mboards/0/" + dsp + "/rate/value")
                .set_coercer([this](double asked_hz) {
                    d_radio->decimation = std::max(std::round(d_clock_hz / asked_hz), 1.0);
                    return d_radio->rate_hz = d_clock_hz / d_radio->decimation;
                })
                .set(1e6);
            add(dsp + "/freq/value", 0.0);
            add(dsp + "/freq/range", uhd::meta_range_t(-d_clock_hz / 2, d_clock_hz / 2));
            const auto& [board, name] = all[index];
            if (const auto gains = "/mboards/0/" + side + "_codecs/" + board + "/gains";
                !_tree->exists(gains))
                _tree->create<int>(gains);
            const std::string front = "dboards/" + board + "/" + side + "_frontends/" + name;
            const strings ports = d_is_x410 ? strings{"TX/RX0", "RX1"} : strings{"TX/RX", "RX2"};
            add(front + "/name", name);
            add(front + "/freq/value", 1e9);
            add(front + "/freq/range", uhd::meta_range_t(70e6, 6e9));
            add(front + "/bandwidth/value", d_clock_hz);
            add(front + "/gains/PGA/value", 0.0);
            add(front + "/gains/PGA/range", uhd::meta_range_t(0, 76, 0.25));
            add(front + "/antenna/value", ports[0]);
            add(front + "/antenna/options", ports);
            add(front + "/sensors/lo_locked", locked());
        }
    }

    const uhd::device_addr_t d_args;
    const bool d_is_x410;
    const std::shared_ptr<fpga> d_radio;
    const double d_clock_hz;
    std::string d_clock_source = "internal";
    size_t d_rx_channels = 0, d_tx_channels = 0;
};

//! The Sink and the Source share a device by the hash of this address.
uhd::device_addrs_t find(const uhd::device_addr_t& hint)
{
    if (hint.get("serial", "").rfind("stand_in", 0) != 0)
        return {};
    return {uhd::device_addr_t("type=" + hint["type"] + ",serial=" + hint["serial"])};
}

} // namespace
} // namespace stand_in

UHD_STATIC_BLOCK(register_stand_in)
{
    const auto make = [](uhd::device_addr_t args) {
        args.update(uhd::device_addr_t(std::getenv("STAND_IN_ARGS")));
        return uhd::device::sptr(std::make_shared<stand_in::device>(args));
    };
    uhd::device::register_device(&stand_in::find, make, uhd::device::USRP);
}
