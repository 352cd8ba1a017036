"""The four roles. Each is its own Faust app and consumer group, because a rebalance stops every member of a group."""
