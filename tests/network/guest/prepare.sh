#!/bin/bash
# prepare.sh WORK: unpacks QEMU, Debian's kernel, NFS and Samba in WORK/pkg, and builds an initramfs.
# Nothing is installed and no service starts. Needs root.
set -euo pipefail
W=$1 P=$1/pkg I=$1/initrd
mkdir -p "$W/debs/partial" "$P"
apt-get install -y -qq --download-only --no-install-recommends -o Debug::NoLocking=1 -o Dir::Cache::archives="$W/debs" \
    qemu-system-x86 kmod iproute2 nfs-kernel-server samba cifs-utils dosfstools exfatprogs >/dev/null
kernel=$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2 }')
(cd "$W/debs" && apt-get download -qq "$kernel" busybox-static kmod 2>/dev/null)
# A merged /usr, as on the host, so that the guest can lay pkg/ over the host's root.
for d in bin sbin lib; do mkdir -p "$P/usr/$d" && ln -sfn "usr/$d" "$P/$d"; done
for deb in "$W"/debs/*.deb; do dpkg-deb --fsys-tarfile "$deb" | tar -x --keep-directory-symlink -C "$P"; done

export LD_LIBRARY_PATH=$P/usr/lib/x86_64-linux-gnu PATH=$P/usr/bin:$P/usr/sbin:$PATH
version=$(ls "$P/lib/modules")
rm -rf "$I" && mkdir -p "$I"/{bin,m,host,pkg,rw,new,dev}
ln -sf kmod "$P/usr/bin/depmod" && ln -sf kmod "$P/usr/bin/modprobe" && depmod -b "$P" "$version"
cp "$P/bin/busybox" "$I/bin/"
for module in virtio_pci 9pnet_virtio 9p overlay; do modprobe -d "$P" -S "$version" --show-depends $module; done |
  awk '$1 == "insmod" && !seen[$2]++ { print $2 }' | while read -r file; do cp "$file" "$I/m/" && basename "$file"; done >"$I/order"
cat >"$I/init" <<'INIT'
#!/bin/busybox sh
B=/bin/busybox O=trans=virtio,version=9p2000.L,msize=512000
for m in $($B cat /order); do $B insmod /m/$m; done
$B mount -t 9p -o $O,ro,cache=loose host /host
$B mount -t 9p -o $O,ro,cache=loose pkg /pkg
$B mount -t tmpfs rw /rw && $B mkdir /rw/u /rw/w
$B mount -t overlay -o lowerdir=/pkg:/host,upperdir=/rw/u,workdir=/rw/w root /new
$B mkdir -p /new/job /new/rig /new/tools
$B mount -t 9p -o $O job /new/job
$B mount -t 9p -o $O,ro rig /new/rig
$B mount -t 9p -o $O,ro,cache=loose tools /new/tools
$B mount -t devtmpfs dev /new/dev
exec $B switch_root /new /bin/bash /rig/init.sh
INIT
chmod +x "$I/init"
(cd "$I" && find . | "$P/bin/busybox" cpio -o -H newc 2>/dev/null >"$W/initrd.cpio")
