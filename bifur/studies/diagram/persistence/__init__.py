"""Whether all species persist: each can grow back wherever some are absent."""
