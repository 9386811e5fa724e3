mod uic_parts;
