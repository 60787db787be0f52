# Sourced in the guest. Each function starts a server on the guest's own loopback, unless it runs
# already, and mounts its share twice: on /mnt/KIND/a and /mnt/KIND/b.

start_nfs() {
  [ -d /srv/x/nfs ] && return
  modprobe -a nfsd nfsv3 nfsv4
  mkdir -p /srv/x/nfs/{3,4} /var/lib/nfs/{v4recovery,sm,sm.bak} /run/rpcbind
  touch /var/lib/nfs/{etab,rmtab}
  id _rpc >/dev/null 2>&1 || echo "_rpc:x:990:65534::/run/rpcbind:/bin/false" >>/etc/passwd
  mount -t nfsd nfsd /proc/fs/nfsd
  rpcbind
  echo "/srv/x/nfs 127.0.0.0/8(rw,sync,no_subtree_check,no_root_squash,insecure,fsid=0)" >/etc/exports
  exportfs -r
  rpc.mountd
  rpc.nfsd --grace-time 10 --lease-time 10 4
}

nfs3() {
  start_nfs
  for side in a b; do
    mount -m -t nfs -o vers=3,tcp,nolock,nosharecache 127.0.0.1:/srv/x/nfs/3 /mnt/nfs3/$side
  done
}

# nosharecache alone leaves one client, whose delegations are never recalled. Another address and
# another id make two.
nfs4() {
  start_nfs
  for side in a:1 b:2; do
    echo ${side%:*} >/sys/module/nfs/parameters/nfs4_unique_id
    mount -m -t nfs -o vers=4.2,nosharecache 127.0.0.${side#*:}:/4 /mnt/nfs4/${side%:*}
  done
}

smb() {
  modprobe -a cifs nls_utf8 cmac gcm ccm sha512_generic
  mkdir -p /srv/x/smb /run/samba /var/lib/samba/private /var/log/samba /var/cache/samba /etc/samba
  echo "smbtest:x:1500:1500::/tmp:/bin/false" >>/etc/passwd
  echo "smbtest:x:1500:" >>/etc/group
  chown 1500:1500 /srv/x/smb
  printf '%s\n' '[global]' 'interfaces = 127.0.0.1' 'bind interfaces only = yes' 'smb ports = 445' \
    'disable netbios = yes' 'load printers = no' 'disable spoolss = yes' \
    '[x]' 'path = /srv/x/smb' 'read only = no' >/etc/samba/smb.conf
  printf 'test\ntest\n' | smbpasswd -s -a smbtest >/dev/null
  smbd -D
  for _ in $(seq 120); do ss -ltn | grep -q ':445 ' && break || sleep 1; done
  for side in a b; do
    mount -m -t cifs -o user=smbtest,pass=test,vers=3.1.1,nosharesock //127.0.0.1/x /mnt/smb/$side
  done
}

# A local disk has one mount, which both clients use.
local_disk() {
  modprobe -a vfat exfat nls_cp437 nls_ascii nls_utf8
  truncate -s 300M /tmp/$1.img
  mkfs.$1 /tmp/$1.img >/dev/null
  mount -m -t $1 -o loop /tmp/$1.img /mnt/$1/a
  ln -s a /mnt/$1/b
}

vfat() { local_disk vfat; }
exfat() { local_disk exfat; }
