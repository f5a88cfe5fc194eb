// The gRPC core has no limit on connections and no hook to add one, and it stops listening for good
// if accept4 once fails for want of descriptors. So the program defines accept4 itself.
#pragma once

// From now on, a connection to `port` is closed at once if its descriptor is `ceiling` or more,
// which means that the process has at least so many open. Other ports are not affected.
void tw_accept_limit(unsigned port, int ceiling);
