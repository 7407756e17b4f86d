#include "bridge/setup/job_list.h"

#include <fmt/core.h>

#include <algorithm>
#include <random>

namespace meterbridge::setup {
namespace {

/// A browser runs the timers of a hidden tab only once a minute.
constexpr Duration abandoned_after = 90s;
constexpr size_t max_jobs_kept = 6;

}  // namespace

std::string JobList::start(Resource resource, Job::Work work) {
    abort(resource, "another scan, test or reading was started, perhaps in another window; try again");
    if (entries_.size() >= max_jobs_kept)
        entries_.erase(std::ranges::find_if(entries_, [](const Entry& entry) { return !entry.job.is_running(); }));
    // A random id keeps a page that was opened before a restart from following somebody else's job.
    const auto id = fmt::format("{:08x}", std::random_device()());
    return entries_.emplace_back(id, resource, clock_.now(), std::move(work)).id;
}

Job* JobList::find(const std::string& id) {
    const auto entry = std::ranges::find(entries_, id, &Entry::id);
    if (entry == entries_.end()) return nullptr;
    entry->asked_at = clock_.now();
    return &entry->job;
}

void JobList::abort(Resource resource, const std::string& reason) {
    for (auto& entry : entries_) {
        if (entry.resource == resource) entry.job.abort(reason);
    }
}

void JobList::abort_abandoned() {
    for (auto& entry : entries_) {
        if (clock_.now() - entry.asked_at >= abandoned_after)
            entry.job.abort("it was stopped, as the page had not asked about it for a while; try again");
    }
}

}  // namespace meterbridge::setup
