def overdue(queue, servers, now):
    return [min(queue, key=lambda job: (now - job.arrival < 2, job.need))]
