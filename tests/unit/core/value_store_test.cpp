// The store of current values, tested with a device that is on no bus.

#include "bridge/core/value_store.h"

#include "tests/unit/support/catch.h"
#include "tests/unit/support/virtual_device.h"

namespace meterbridge::value_store_test {

using namespace virtual_device;

struct StoreFixture {
    StoreFixture() { store.set_config(*config_with(device)); }

    CurrentValue current(std::string_view point) const {
        return store.snapshot("total").value().value(device->find_point(point).value());
    }

    config::DevicePtr device = make_virtual_device();
    ValueStore store;
};

/// Records, for each call, what the store holds at that moment.
struct RecordingSubscriber final : ValueStore::Subscriber {
    explicit RecordingSubscriber(const ValueStore& values) : store(values) {}

    void on_reading(const Reading& reading) override {
        calls.push_back(model::to_text(store.snapshot(reading.device->name()).value().value(0).value));
    }
    void on_availability(const Availability& /*availability*/) override {
        calls.emplace_back(store.count_online() > 0 ? "online" : "offline");
    }

    const ValueStore& store;
    Strings calls;
};

TEST_CASE_METHOD(StoreFixture, "a value is unknown until its group has been read") {
    CHECK_FALSE(store.snapshot("other").has_value());
    store.update(live_reading(device, 1500));
    CHECK(model::to_text(current("active_power").value) == "1500");
    CHECK(to_unix_ms(current("active_power").time.value()) == to_unix_ms(reading_time()));
    CHECK_FALSE(model::is_known(current("active_energy_import").value));
    CHECK_FALSE(current("active_energy_import").time.has_value());
}

TEST_CASE_METHOD(StoreFixture, "a snapshot is not changed by later updates") {
    store.update(live_reading(device, 1500));
    const auto before = store.snapshot("total").value();
    store.update(live_reading(device, -200));
    store.update(Availability{device, false, "no input"});
    CHECK(model::to_text(before.value(0).value) == "1500");
    CHECK_FALSE(before.online.has_value());
    CHECK(model::to_text(current("active_power").value) == "-200");
    CHECK(store.snapshot("total").value().offline_reason == "no input");
}

TEST_CASE_METHOD(StoreFixture, "a subscriber is called after each update until it unsubscribes") {
    RecordingSubscriber subscriber(store);
    store.subscribe(subscriber);
    store.update(Availability{device, true});
    store.update(live_reading(device, 1500));
    store.unsubscribe(subscriber);
    store.update(live_reading(device, 1600));
    CHECK(subscriber.calls == Strings{"online", "1500"});
}

TEST_CASE_METHOD(StoreFixture, "a reload keeps the values of an unchanged device") {
    store.update(live_reading(device, 1500));
    const auto equal_copy = make_virtual_device();
    store.set_config(*config_with(equal_copy));
    CHECK(model::to_text(current("active_power").value) == "1500");
    store.update(live_reading(equal_copy, 1600));
    CHECK(model::to_text(current("active_power").value) == "1600");
}

TEST_CASE_METHOD(StoreFixture, "a reload that changes a device forgets its values and ignores its late readings") {
    store.update(Availability{device, true});
    store.update(live_reading(device, 1500));
    store.set_config(*config_with(make_virtual_device("Another title")));
    CHECK_FALSE(model::is_known(current("active_power").value));
    CHECK(store.count_online() == 0);

    RecordingSubscriber subscriber(store);
    store.subscribe(subscriber);
    store.update(live_reading(device, 1600));
    CHECK_FALSE(model::is_known(current("active_power").value));
    CHECK(subscriber.calls.empty());
}

TEST_CASE_METHOD(StoreFixture, "a reload that removes a device removes its snapshot") {
    store.set_config({});
    store.update(live_reading(device, 1500));
    CHECK_FALSE(store.snapshot("total").has_value());
}

}  // namespace meterbridge::value_store_test
