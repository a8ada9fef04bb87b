def gangs(queue, servers):
    return [] if sum(job.need == servers for job in queue) >= 2 else queue[:1]
