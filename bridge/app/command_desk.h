#pragma once

#include <deque>
#include <functional>
#include <map>
#include <set>

#include "bridge/mapping/messages.h"
#include "bridge/store/store.h"

namespace meterbridge {

using Answer = std::function<void(const Result&)>;

/// Takes commands from any route to their bus, and each one's result back. It keeps the duty that `for` leaves: that
/// is on the disk before the relay moves, and is carried out until the meter confirms it.
class CommandDesk {
public:
    struct Hooks {
        /// Must lead to one call of `finish`.
        std::function<void(Command)> dispatch;
        /// `done`, if given, must be called on the desk's thread.
        std::function<void(const DutyKey&, const std::optional<Duty>&, std::function<void(bool stored)> done)> store;
        std::function<void(Event)> event;
    };

    CommandDesk(SitePtr site, const std::vector<Duty>& inherited, const Clock& clock, Hooks hooks);

    void set_site(SitePtr site) { site_ = std::move(site); }
    /// Takes on duties from before the start, except those that a command has cancelled since.
    void inherit(const std::vector<Duty>& duties);
    /// `answer` is called once, perhaps at once.
    void submit(const Order& order, Answer answer);
    void finish(const Result& result);

    /// Starts the duties that are due. Returns when to call it again.
    Instant tick();
    /// Answers the commands that have not reached their bus, and refuses all further ones.
    void shut_down();

private:
    struct Open {
        Answer answer;  ///< empty for a switch-back
        DutyKey key;
        std::optional<Duty> duty;  ///< what it leaves if it is written
    };
    /// A point with a duty or an open command.
    struct Watch {
        std::optional<Duty> duty;
        Instant due;
        std::optional<bool> stored;  ///< the value of the duty that may be on the disk
        int open = 0;
        int failures = 0;
    };
    /// A device's commands wait in order while the first one's duty is being stored.
    struct Lane {
        std::deque<Command> waiting;
        bool storing = false;
    };

    void enter(Command& command, Instant expires, Open open);
    void advance(const std::string& device);
    void on_stored(const std::string& device, uint64_t serial, bool stored);
    void refuse(const Command& command, std::string message);
    void switch_back(const DutyKey& key, Watch& watch);
    void finish_switch_back(Watch& watch, const Result& result);
    /// Brings the disk into line once nothing is open, and forgets a watch that has nothing left.
    void settle(const DutyKey& key);

    SitePtr site_;
    const Clock& clock_;
    Hooks hooks_;
    uint64_t last_serial_ = 0;
    bool closed_ = false;
    std::map<uint64_t, Open> open_;
    std::map<DutyKey, Watch> watches_;
    std::set<DutyKey> commanded_;
    std::map<std::string, Lane> lanes_;
};

}  // namespace meterbridge
