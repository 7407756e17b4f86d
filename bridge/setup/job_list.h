#pragma once

#include <list>

#include "bridge/setup/job.h"

namespace meterbridge::setup {

/// What a job uses. Only one job at a time may use each.
enum class Resource { line, broker };

/// The running jobs, and the last few that have ended. Only one thread may call it.
class JobList {
public:
    explicit JobList(const Clock& clock) : clock_(clock) {}

    /// Aborts the job that has the resource, starts this one, and returns its id.
    std::string start(Resource resource, Job::Work work);
    /// Null if there is no such job. Asking keeps the job alive.
    Job* find(const std::string& id);
    void abort(Resource resource, const std::string& reason);
    /// Ends the jobs that nobody asks about, so that a closed browser cannot leave polling paused.
    void abort_abandoned();

private:
    struct Entry {
        Entry(std::string job_id, Resource used, Instant now, Job::Work work)
            : id(std::move(job_id)), resource(used), asked_at(now), job(std::move(work)) {}

        std::string id;
        Resource resource;
        Instant asked_at;
        Job job;
    };

    const Clock& clock_;
    std::list<Entry> entries_;  ///< oldest first
};

}  // namespace meterbridge::setup
