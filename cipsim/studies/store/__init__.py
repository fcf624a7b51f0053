"""Result folders: what --out writes, and how it is opened again."""
