"""The search for the steps of a proof. A fault here can lose a proof, but cannot make a false one."""
