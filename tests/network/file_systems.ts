/** The file systems of the guest, each with the function of guest/mounts.sh that mounts it. */
export const FILE_SYSTEMS = {
  "NFS 3": { kind: "nfs3" },
  "NFS 4.2": { kind: "nfs4" },
  "SMB 3.1.1": { kind: "smb" },
  "FAT": { kind: "vfat", cuts: true },
  "exFAT": { kind: "exfat", cuts: true },
};
