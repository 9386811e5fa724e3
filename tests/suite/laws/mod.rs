mod bandwidth;
mod sweep_density;
mod uic_parts;
