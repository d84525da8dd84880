apiVersion: 1
datasources:
  - name: bladetwin
    uid: bladetwin
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    user: twin
    isDefault: true
    jsonData: { dbName: twin, httpMode: POST }
    secureJsonData: { password: $INFLUX_PASSWORD }
