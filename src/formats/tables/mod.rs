//! Result tables as CSV and as rawfiles.
