//! StoKlaim, pKLAIM, StoCCS and PEPA as rate transition systems, and their exploration.
