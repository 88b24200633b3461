//! End-to-end tests: they run the programs, and read their files with plain HDF5.

mod bad_input;
mod bench;
mod degree_1;
mod dual;
mod edges;
mod files;
mod folder;
mod forward;
mod goals;
mod gradients;
mod local;
mod machine;
mod paper;
mod physics;
mod plane;
mod report;
mod smooth;
mod study;
mod systems;
mod tables;
mod tutorial;
mod verify;
