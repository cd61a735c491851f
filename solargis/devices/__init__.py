"""The devices on towers: each one's mounting and kit, and which towers get one."""
