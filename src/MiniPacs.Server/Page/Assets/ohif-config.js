// Takes the place of an OHIF build's app-config.js. Its one source of data is the server that serves it.
(() => {
  const statusConflict = 409;

  function roots(patient) {
    const patientPath = patient ? `patients/${encodeURIComponent(patient)}/` : '';
    const root = `${location.origin}/viewer/${patientPath}dicomweb`;
    return { qidoRoot: root, wadoRoot: root };
  }

  /** OHIF knows a study by its UID alone. If two patients share that, our page lets the user choose. */
  function onHttpError(error) {
    const opened = new URLSearchParams(location.search).get('StudyInstanceUIDs');
    if (error.status !== statusConflict || !opened) return;
    const refused = new URL(error.request.responseURL);
    const studyInPath = refused.pathname.match(/\/studies\/([^/]+)/)?.[1];
    const study = studyInPath ?? encodeURIComponent(refused.searchParams.get('StudyInstanceUID'));
    location.replace(`/#/studies/${study}`);
  }

  window.config = {
    routerBasename: '/viewer',
    extensions: [],
    modes: [],
    showStudyList: true,
    showLoadingIndicator: true,
    showCPUFallbackMessage: true,
    strictZSpacingForVolumeViewport: true,
    groupEnabledModesFirst: true,
    maxNumberOfWebWorkers: 3,
    httpErrorHandler: onHttpError,
    defaultDataSourceName: 'minipacs',
    dataSources: [{
      namespace: '@ohif/extension-default.dataSourcesModule.dicomweb',
      sourceName: 'minipacs',
      configuration: {
        name: 'minipacs',
        friendlyName: 'MiniPacs',
        ...roots(),
        wadoUriRoot: `${location.origin}/wado`,
        onConfiguration: (configuration, { query }) => Object.assign(configuration, roots(query?.get('patient'))),
        queryLimit: 1000,
        qidoSupportsIncludeField: true,
        supportsWildcard: true,
        supportsFuzzyMatching: false,
        enableStudyLazyLoad: true,
        imageRendering: 'wadors',
        thumbnailRendering: 'thumbnail',
        thumbnailRequestStrategy: 'fetch',
        bulkDataURI: { enabled: true },
        omitQuotationForMultipartRequest: true,
      },
    }],
  };
})();
