"""ns-3's LTE stack in the loop. `program` is a separate C++ program, under the GPL."""
