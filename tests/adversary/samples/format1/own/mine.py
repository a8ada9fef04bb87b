def newest(queue, servers):
    return queue[-1:]


def coin(queue, servers, rng):
    return queue[-1:] if rng.random() < 0.5 else queue[:1]


class Tunable:
    def __init__(self, place):
        self.place = place

    def __call__(self, queue, servers):
        return [queue[self.place]]
